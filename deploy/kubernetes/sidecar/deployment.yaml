apiVersion: apps/v1
kind: Deployment
metadata:
  name: front-end
spec:
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60 # the front end's drain, then shutdown_timeout
      containers:
        - name: front-end
          image: front-end
          env:
            - {name: UD_URL, value: "http://127.0.0.1:8080/ud"}
          ports:
            - {name: notify, containerPort: 9000}
      initContainers:
        - name: udgate
          image: udgate
          restartPolicy: Always # a sidecar: it starts before the front end, and stops after it
          args:
            - gateway
            - --config=/etc/udgate/udgate.yaml
            - --listen=127.0.0.1:8080
            - --admin-listen=:9464 # the kubelet cannot reach the pod's loopback
          env:
            - {name: GOMEMLIMIT, value: 320MiB} # the rest of the container's limit is for one large request
          ports:
            - {name: admin, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 1
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 3
          # The whole pod is unready while no UDR answers.
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: {cpu: 100m, memory: 64Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: udgate-config, mountPath: /etc/udgate, readOnly: true}
            - {name: udgate-secrets, mountPath: /run/secrets/udgate, readOnly: true}
      volumes:
        - name: udgate-config
          configMap: {name: udgate-sidecar}
        - name: udgate-secrets
          secret: {secretName: udgate-sidecar}
