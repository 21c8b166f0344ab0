apiVersion: v1
kind: Service
metadata:
  name: lockstep
spec:
  selector:
    app.kubernetes.io/name: lockstep
  ports:
    - { name: api, port: 7878, targetPort: api }
