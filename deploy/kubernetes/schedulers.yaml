apiVersion: v1
kind: Service
metadata: { name: sluice }
spec:
  selector: { app: sluice }
  ports:
    - { name: web, port: 9000 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: sluice }
spec:
  serviceName: sluice
  replicas: 3
  podManagementPolicy: Parallel
  selector: { matchLabels: { app: sluice } }
  template:
    metadata: { labels: { app: sluice } }
    spec:
      automountServiceAccountToken: false
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app: sluice } }
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      containers:
        - name: sluice
          image: sluice
          args: [serve, -c, /etc/sluice/sluice.conf, --roles, 'scheduler,merger,web']
          env:
            - { name: PASSWORD, valueFrom: { secretKeyRef: { name: sluice, key: NATS_PASSWORD } } }
            - {
                name: ZUUL_KEYSTORE_PASSWORD,
                valueFrom: { secretKeyRef: { name: sluice, key: KEYSTORE_PASSWORD } },
              }
            - { name: ZUUL_GITHUB_TOKEN, valueFrom: { secretKeyRef: { name: sluice, key: GITHUB_TOKEN } } }
            - { name: ZUUL_WEBHOOK_TOKEN, valueFrom: { secretKeyRef: { name: sluice, key: WEBHOOK_TOKEN } } }
            - name: ZUUL_NATS_SERVERS
              value: tls://sluice:$(PASSWORD)@nats-0.nats,tls://nats-1.nats,tls://nats-2.nats
          ports:
            - { name: web, containerPort: 9000 }
            - { name: metrics, containerPort: 9091 }
          startupProbe: { httpGet: { path: /health/live, port: web }, periodSeconds: 2, failureThreshold: 90 }
          livenessProbe: { httpGet: { path: /health/live, port: web }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /health/ready, port: web }, timeoutSeconds: 5 }
          resources: { requests: { cpu: 500m, memory: 512Mi } }
          volumeMounts:
            - { name: state, mountPath: /var/lib/sluice }
            - { name: config, mountPath: /etc/sluice, readOnly: true }
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - { name: config, configMap: { name: sluice } }
        - { name: tls, secret: { secretName: sluice-tls } }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 20Gi } } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: sluice }
spec: { maxUnavailable: 1, selector: { matchLabels: { app: sluice } } }
