# kubectl apply -k deploy. docs/operate/operations.md has the two secrets that it needs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - kubernetes/nats.yaml
  - kubernetes/schedulers.yaml
  - kubernetes/executors.yaml

configMapGenerator:
  - { name: sluice, files: [sluice.conf, main.yaml] }
  - { name: nats, files: [nats/server.conf, nats/users.conf] }

images:
  - { name: sluice, newName: registry.example.org/sluice }
