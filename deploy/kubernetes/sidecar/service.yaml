# The sidecar takes nothing from outside the pod, so Notify goes to the front end itself.
apiVersion: v1
kind: Service
metadata:
  name: front-end
spec:
  ports:
    - {name: notify, port: 9000, targetPort: notify}
