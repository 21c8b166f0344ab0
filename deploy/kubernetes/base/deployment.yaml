apiVersion: apps/v1
kind: Deployment
metadata:
  name: lockstep
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: lockstep
  template:
    metadata:
      labels:
        app.kubernetes.io/name: lockstep
    spec:
      automountServiceAccountToken: false
      # A Service named lockstep would add LOCKSTEP_* variables of its own.
      enableServiceLinks: false
      # Longer than the pause before the stop and --drain-timeout together.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: lockstep
          image: lockstep
          ports:
            - { name: api, containerPort: 7878 }
          env:
            - name: LOCKSTEP_API_KEYS
              valueFrom:
                secretKeyRef: { name: lockstep-keys, key: api }
            - name: LOCKSTEP_READ_KEYS
              valueFrom:
                secretKeyRef: { name: lockstep-keys, key: read }
            # Together these stay under the memory limit, so that overload is refused, not fatal.
            - { name: LOCKSTEP_MAX_SESSIONS, value: "4000000" }
            - { name: LOCKSTEP_MAX_STATE_BYTES, value: 1GiB }
            - { name: LOCKSTEP_MAX_BUFFERED_BYTES, value: 256MiB }
            - { name: LOCKSTEP_JOB_MEMORY_BYTES, value: 512MiB }
            - { name: LOCKSTEP_MAX_REPLAYS, value: "4" }
          resources:
            requests: { cpu: "2", memory: 4Gi }
            limits: { cpu: "2", memory: 4Gi }
          startupProbe:
            httpGet: { path: /healthz, port: api }
            periodSeconds: 2
            failureThreshold: 150
          # An outage of NATS takes a node out of the Service, but does not restart it.
          livenessProbe:
            httpGet: { path: /healthz, port: api }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: api }
            periodSeconds: 2
          # Time for the Service to stop sending new connections.
          lifecycle:
            preStop:
              sleep: { seconds: 5 }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
