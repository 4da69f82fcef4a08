# What the four services' deployments share. kustomization.yaml patches it into each.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      # Or a Service named palletwise would set PALLETWISE_PORT to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      # By default, the pods of a dead node are replaced only after five minutes.
      tolerations:
        - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 10}
        - {key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 10}
      containers:
        - name: palletwise
          image: palletwise
          envFrom:
            - configMapRef: {name: palletwise}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 50050}
            - {name: metrics, containerPort: 9464}
          # A probe can show no client certificate, so it has a port without TLS.
          startupProbe:
            grpc: {port: 50050, service: liveness}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            grpc: {port: 50050, service: liveness}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            grpc: {port: 50050, service: readiness}
            periodSeconds: 2
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /etc/palletwise, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: palletwise, defaultMode: 0440}
