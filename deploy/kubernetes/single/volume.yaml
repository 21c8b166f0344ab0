apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: lockstep
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 20Gi
