apiVersion: apps/v1
kind: StatefulSet
metadata: { name: executor }
spec:
  serviceName: executor
  replicas: 2
  podManagementPolicy: Parallel
  selector: { matchLabels: { app: executor } }
  template:
    metadata: { labels: { app: executor } }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      terminationGracePeriodSeconds: 60
      containers:
        - name: executor
          image: sluice
          args: [serve, -c, /etc/sluice/sluice.conf, --roles, executor]
          # The jobs' sandbox makes namespaces and mounts /proc.
          securityContext: { privileged: true }
          env:
            - { name: PASSWORD, valueFrom: { secretKeyRef: { name: sluice, key: NATS_EXECUTOR_PASSWORD } } }
            - {
                name: ZUUL_KEYSTORE_PASSWORD,
                valueFrom: { secretKeyRef: { name: sluice, key: KEYSTORE_PASSWORD } },
              }
            - { name: ZUUL_GITHUB_TOKEN, valueFrom: { secretKeyRef: { name: sluice, key: GITHUB_TOKEN } } }
            - { name: ZUUL_WEBHOOK_TOKEN, value: '' }
            - name: ZUUL_NATS_SERVERS
              value: tls://executor:$(PASSWORD)@nats-0.nats,tls://nats-1.nats,tls://nats-2.nats
          ports:
            - { name: metrics, containerPort: 9091 }
          livenessProbe: { httpGet: { path: /health/live, port: metrics }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /health/ready, port: metrics }, timeoutSeconds: 5 }
          resources: { requests: { cpu: '2', memory: 2Gi } }
          volumeMounts:
            - { name: state, mountPath: /var/lib/sluice }
            - { name: config, mountPath: /etc/sluice, readOnly: true }
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - { name: config, configMap: { name: sluice } }
        - { name: tls, secret: { secretName: sluice-tls } }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 100Gi } } }
