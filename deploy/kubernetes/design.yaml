# Any number share the jobs. Add --cluster to run their studies on Dask.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: design
spec:
  replicas: 2
  selector:
    matchLabels: &labels {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: design}
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: palletwise
          args: [serve, design, --workers=2]
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 8Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: design
spec:
  selector: {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: design}
  ports:
    - {name: grpc, port: 50051}
