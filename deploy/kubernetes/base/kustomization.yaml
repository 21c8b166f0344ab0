# What ../single and ../cluster share. Set newName to where you pushed the image.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml]
images:
  - { name: lockstep, newName: lockstep, newTag: 0.1.0 }
