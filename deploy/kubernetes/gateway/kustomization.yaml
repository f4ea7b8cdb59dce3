# The standalone converter. It needs no Secret: each caller brings its own credentials.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
labels:
  - pairs:
      app.kubernetes.io/name: udgate-gateway
    includeSelectors: true
# The generated name has a hash of the file, so a change rolls the pods.
configMapGenerator:
  - name: udgate-gateway
    files: [udgate.yaml]
