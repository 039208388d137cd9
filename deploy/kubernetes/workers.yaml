# Workers, as many as the queue needs. Their port is for probes and metrics.
# To upgrade, back up, and apply api.yaml and workers.yaml together with the new image.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ludolph-worker
spec:
  # No rolling update: a new version cannot migrate the database until every older pod has stopped.
  strategy: { type: Recreate }
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ludolph
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service named ludolph would add LUDOLPH_* variables of its own.
      enableServiceLinks: false
      # On SIGTERM a worker returns its jobs to the queue and exits. It does not wait for them to end.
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
            - name: LUDOLPH_DB
              valueFrom:
                secretKeyRef: { name: ludolph, key: database-url }
            - { name: LUDOLPH_WORKERS, value: "2" }
            - { name: LUDOLPH_THREADS, value: "4" }
            # For jobs. The rest of the limit is for the process itself.
            - { name: LUDOLPH_MEMORY, value: 6GiB }
            # A larger job keeps its numbers on the node's disk. The limit is the request below.
            - { name: LUDOLPH_SWAP, value: /swap }
            - { name: LUDOLPH_SWAP_LIMIT, value: 20GiB }
            # When a pod is evicted or removed, its jobs repeat the work since their last checkpoint.
            # Checkpoints go to the database, so the pod needs no volume for them.
            - { name: LUDOLPH_CHECKPOINT_EVERY, value: 60s }
          ports:
            - { name: http, containerPort: 50051 }
          resources:
            requests: { cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi }
            limits: { cpu: "4", memory: 8Gi }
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
            - { name: swap, mountPath: /swap }
      volumes:
        - { name: swap, emptyDir: {} }
        - name: secret
          secret:
            secretName: ludolph
            defaultMode: 0440
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: ludolph-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: ludolph-worker }
  minReplicas: 1
  maxReplicas: 6
  metrics:
    # Queued and running jobs, from deploy/prometheus/adapter.yml. Counting only the queued ones
    # would remove workers as soon as they had all found work. Each range of far digits
    # counts as a job, so one such job can call for every replica.
    - type: External
      external:
        metric: { name: ludolph_jobs_unfinished }
        target: { type: AverageValue, averageValue: "2" }
  behavior:
    scaleDown:
      # A removed worker's jobs go on elsewhere from their checkpoints, so this need not outlast a job.
      stabilizationWindowSeconds: 300
      policies:
        - { type: Pods, value: 1, periodSeconds: 120 }
