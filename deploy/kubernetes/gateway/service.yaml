apiVersion: v1
kind: Service
metadata:
  name: udgate-gateway
spec:
  # A session, a paged search or an operation to abandon lives in one pod.
  sessionAffinity: ClientIP
  ports:
    - {name: soap, port: 8080, targetPort: soap}
