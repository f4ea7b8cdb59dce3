# Cores that share one PostgreSQL database. They need a Secret named udgate-udr,
# with the keys store, admin-password, provisioning-1 and hss-1.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
labels:
  - pairs:
      app.kubernetes.io/name: udgate-udr
    includeSelectors: true
# The generated name has a hash of the file, so a change rolls the pods.
configMapGenerator:
  - name: udgate-udr
    files: [udgate.yaml]
