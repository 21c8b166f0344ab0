apiVersion: apps/v1
kind: Deployment
metadata:
  name: lockstep
spec:
  replicas: 3
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: lockstep
      containers:
        - name: lockstep
          env:
            - { name: LOCKSTEP_STORE, value: "nats://nats:4222" }
            - { name: LOCKSTEP_NATS_REPLICAS, value: "3" }
