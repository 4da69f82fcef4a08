# The console and the HTTP calls. It keeps uploads and shuttle plans in its process, so run one.
# It does without pod.yaml, as it has other ports and probes, and must not get the database.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: &labels {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: web}
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: palletwise
          image: palletwise
          args: [web]
          env:
            - {name: PALLETWISE_RACKS_SERVER, value: "racks:50051"}
            - {name: PALLETWISE_LANES_SERVER, value: "lanes:50051"}
            - {name: PALLETWISE_SHUTTLE_SERVER, value: "shuttle:50051"}
            - {name: PALLETWISE_DESIGN_SERVER, value: "design:50051"}
            - {name: PALLETWISE_CA_FILE, value: /etc/palletwise/ca.crt}
            # Add each DNS name that callers use, after a space.
            - {name: PALLETWISE_HOST_NAMES, value: web}
            - {name: PALLETWISE_TLS_CERT, value: /etc/palletwise/tls.crt}
            - {name: PALLETWISE_TLS_KEY, value: /etc/palletwise/tls.key}
            - {name: PALLETWISE_TOKENS_FILE, value: /etc/palletwise/tokens}
          ports:
            - {name: https, containerPort: 8080}
          startupProbe:
            httpGet: &alive {scheme: HTTPS, port: 8080, path: /healthz}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: *alive
            timeoutSeconds: 10
            failureThreshold: 6
          # With the two worker processes that read files.
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /etc/palletwise, readOnly: true}
            - {name: uploads, mountPath: /tmp}
      volumes:
        - name: secrets
          secret:
            secretName: palletwise
            defaultMode: 0440
            items:
              - {key: tls.crt, path: tls.crt}
              - {key: tls.key, path: tls.key}
              - {key: tokens, path: tokens}
              - {key: ca.crt, path: ca.crt}
        # It keeps up to 1 GiB of uploads. A pod that passes this limit is evicted.
        - name: uploads
          emptyDir: {sizeLimit: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: web
spec:
  selector: {app.kubernetes.io/name: palletwise, app.kubernetes.io/component: web}
  ports:
    - {name: https, port: 8080}
