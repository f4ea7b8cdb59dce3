apiVersion: apps/v1
kind: Deployment
metadata:
  name: udgate-udr
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 35 # preStop, then shutdown_timeout
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: udgate-udr
      containers:
        - name: udgate
          image: udgate
          args:
            - udr
            - --config=/etc/udgate/udgate.yaml
            - --listen=:8080
            - --ldap-listen=:3389
            - --admin-listen=:9464
          ports:
            - {name: ldap, containerPort: 3389}
            - {name: soap, containerPort: 8080}
            - {name: admin, containerPort: 9464}
          # A core answers only once it has built any index that is missing.
          startupProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 2
            failureThreshold: 1800
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 3
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop:
              sleep: {seconds: 5} # until the Service has stopped sending connections
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: config, mountPath: /etc/udgate, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/udgate, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: udgate-udr}
        - name: config
          configMap: {name: udgate-udr}
