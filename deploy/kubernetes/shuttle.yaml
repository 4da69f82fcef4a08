# Stateless: run as many as the plans need. `--workers` cannot see the pod's share of the node.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shuttle
spec:
  replicas: 2
  selector:
    matchLabels: &labels {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: shuttle}
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: palletwise
          args: [serve, shuttle, --workers=2]
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: shuttle
spec:
  selector: {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: shuttle}
  ports:
    - {name: grpc, port: 50051}
