# One node with its embedded store on a volume. It needs the secret `lockstep-keys`.
#   kubectl apply --kustomize deploy/kubernetes/single
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, volume.yaml]
patches:
  - path: deployment.yaml
