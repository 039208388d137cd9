# One DNS name for every pod, by which deploy/prometheus/prometheus.yml finds them.
apiVersion: v1
kind: Service
metadata:
  name: ludolph-nodes
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: ludolph
  ports:
    - { name: http, port: 50051 }
