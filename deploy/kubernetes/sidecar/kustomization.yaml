# A front end with the converter in its pod. Replace the image front-end with
# yours. It needs a Secret named udgate-sidecar, with the key password.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
labels:
  - pairs:
      app.kubernetes.io/name: front-end
    includeSelectors: true
# The generated name has a hash of the file, so a change rolls the pods.
configMapGenerator:
  - name: udgate-sidecar
    files: [udgate.yaml]
