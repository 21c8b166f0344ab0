apiVersion: apps/v1
kind: Deployment
metadata:
  name: lockstep
spec:
  # One process at a time may have the store.
  replicas: 1
  strategy:
    type: Recreate
  template:
    spec:
      containers:
        - name: lockstep
          volumeMounts:
            - { name: store, mountPath: /var/lib/lockstep }
      volumes:
        - name: store
          persistentVolumeClaim:
            claimName: lockstep
