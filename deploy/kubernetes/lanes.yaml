# The new pod of a rollout stands by, which counts as ready. Only then does an old one stop.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lanes
spec:
  replicas: 1
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: &labels {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: lanes}
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: palletwise
          args: [serve, lanes, --standby]
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: lanes
spec:
  selector: {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: lanes}
  ports:
    - {name: grpc, port: 50051}
