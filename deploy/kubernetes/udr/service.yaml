apiVersion: v1
kind: Service
metadata:
  name: udgate-udr
spec:
  ports:
    - {name: ldap, port: 3389, targetPort: ldap}
    - {name: soap, port: 8080, targetPort: soap}
