# Runs 'ipckit metrics -A' on every node. It has not been run on a cluster: see monitoring.md.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: ipckit-metrics
  labels: { app.kubernetes.io/name: ipckit }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: ipckit }
  template:
    metadata:
      labels: { app.kubernetes.io/name: ipckit }
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '9770'
    spec:
      # With these it sees every process of the node, and the node's own objects and /dev/shm.
      hostPID: true
      hostIPC: true
      automountServiceAccountToken: false
      nodeSelector: { kubernetes.io/os: linux }
      tolerations: [{ operator: Exists }]
      containers:
        - name: ipckit
          # No image is published. Build one with the deb in it, as platforms.md shows.
          image: ipckit:local
          command: [/usr/bin/ipckit, metrics, --all-namespaces, --listen, '0.0.0.0:9770']
          ports: [{ name: metrics, containerPort: 9770 }]
          securityContext:
            # It enters other pods' IPC namespaces, and reads their processes in /proc.
            privileged: true
            runAsUser: 0
            readOnlyRootFilesystem: true
          readinessProbe:
            tcpSocket: { port: metrics }
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 512Mi }
