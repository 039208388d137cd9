# API nodes, which run no jobs. They need the secret that docs/deploy.md describes.
# To upgrade, back up, and apply api.yaml and workers.yaml together with the new image.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ludolph-api
spec:
  replicas: 2
  # No rolling update: a new version cannot migrate the database until every older pod has stopped.
  strategy: { type: Recreate }
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ludolph
      app.kubernetes.io/component: api
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service named ludolph would add LUDOLPH_* variables of its own.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: ludolph
          image: ludolph:0.3.0
          args: [serve, --log-format=json, --tokens=/etc/ludolph/tokens]
          env:
            # Read at start: a new URL needs `kubectl rollout restart`.
            - name: LUDOLPH_DB
              valueFrom:
                secretKeyRef: { name: ludolph, key: database-url }
            - { name: LUDOLPH_WORKERS, value: "0" }
            # While no worker is alive, it accepts the jobs that fit this. Keep it equal to the workers' setting.
            - { name: LUDOLPH_MEMORY, value: 6GiB }
            # To bound the cache, as docs/operations.md describes:
            # - { name: LUDOLPH_CACHE_LIMIT, value: 20GB }
          ports:
            - { name: http, containerPort: 50051 }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 1Gi }
          # Lets the Service stop sending calls here before the port closes.
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          # It listens once it has migrated the database.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          # Changed tokens need no restart. With a subPath, the pod would not see them.
          volumeMounts:
            - { name: secret, mountPath: /etc/ludolph, readOnly: true }
      volumes:
        - name: secret
          secret:
            secretName: ludolph
            defaultMode: 0440
---
apiVersion: v1
kind: Service
metadata:
  name: ludolph
spec:
  selector:
    app.kubernetes.io/name: ludolph
    app.kubernetes.io/component: api
  ports:
    - { name: api, port: 50051, targetPort: http, appProtocol: kubernetes.io/h2c }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ludolph-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ludolph
      app.kubernetes.io/component: api
