apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: udgate-udr
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: udgate-udr
