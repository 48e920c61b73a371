apiVersion: v1
kind: Service
metadata: { name: nats }
spec:
  clusterIP: None
  # The servers must find each other before any is ready.
  publishNotReadyAddresses: true
  selector: { app: nats }
  ports:
    - { name: client, port: 4222 }
    - { name: route, port: 6222 }
    - { name: monitor, port: 8222 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: nats }
spec:
  serviceName: nats
  replicas: 3
  podManagementPolicy: Parallel
  selector: { matchLabels: { app: nats } }
  template:
    metadata: { labels: { app: nats } }
    spec:
      automountServiceAccountToken: false
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app: nats } }
      containers:
        - name: nats
          image: nats:2.12-alpine
          args: [--config, /etc/nats/server.conf]
          env:
            - { name: NATS_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - name: NATS_ROUTES
              value: '["nats://nats-0.nats:6222", "nats://nats-1.nats:6222", "nats://nats-2.nats:6222"]'
            - { name: PASSWORD, valueFrom: { secretKeyRef: { name: sluice, key: NATS_PASSWORD } } }
            - {
                name: EXECUTOR_PASSWORD,
                valueFrom: { secretKeyRef: { name: sluice, key: NATS_EXECUTOR_PASSWORD } },
              }
            # In quotes, since the server reads a variable as it reads its configuration.
            - { name: SLUICE_NATS_PASSWORD, value: '"$(PASSWORD)"' }
            - { name: SLUICE_NATS_EXECUTOR_PASSWORD, value: '"$(EXECUTOR_PASSWORD)"' }
          startupProbe: { httpGet: { path: /healthz, port: 8222 }, failureThreshold: 90 }
          readinessProbe: { httpGet: { path: '/healthz?js-server-only=true', port: 8222 } }
          livenessProbe: { httpGet: { path: '/healthz?js-enabled-only=true', port: 8222 } }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/nats, readOnly: true }
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - { name: config, configMap: { name: nats } }
        - { name: tls, secret: { secretName: sluice-tls } }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 20Gi } } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: nats }
spec: { maxUnavailable: 1, selector: { matchLabels: { app: nats } } }
