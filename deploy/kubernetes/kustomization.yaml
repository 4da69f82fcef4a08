# Bring your own PostgreSQL, and name it and your image below. Then:
#   kubectl create namespace palletwise
#   kubectl --namespace palletwise create secret generic palletwise \
#     --from-file=tls.crt --from-file=tls.key --from-file=ca.crt \
#     --from-file=tokens --from-file=database_password
#   kubectl apply --kustomize deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: palletwise
resources: [racks.yaml, lanes.yaml, shuttle.yaml, design.yaml, web.yaml]
patches:
  - path: pod.yaml
    target: {kind: Deployment, name: racks|lanes|shuttle|design}
images:
  - {name: palletwise, newName: palletwise, newTag: 0.1.0}
configMapGenerator:
  - name: palletwise
    literals:
      - PALLETWISE_DATABASE=postgresql://palletwise@postgres:5432/palletwise
      - PALLETWISE_DATABASE_PASSWORD_FILE=/etc/palletwise/database_password
      - PALLETWISE_TLS_CERT=/etc/palletwise/tls.crt
      - PALLETWISE_TLS_KEY=/etc/palletwise/tls.key
      - PALLETWISE_TOKENS_FILE=/etc/palletwise/tokens
