# Several nodes on a NATS cluster that runs already. It needs the secret `lockstep-keys`.
#   kubectl apply --kustomize deploy/kubernetes/cluster
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, disruption-budget.yaml]
patches:
  - path: deployment.yaml
