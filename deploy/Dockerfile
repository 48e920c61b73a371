# From the repository's root: docker build -f deploy/Dockerfile -t sluice .
FROM node:22-bookworm-slim AS build
WORKDIR /src
COPY . .
RUN npm run build && npm run fetch-re2 && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
RUN apt-get update \
  && apt-get install --yes --no-install-recommends bubblewrap ca-certificates git openssh-client python3-venv rsync tini \
  && rm -rf /var/lib/apt/lists/* \
  && python3 -m venv /opt/ansible \
  && /opt/ansible/bin/pip install --no-cache-dir 'ansible==11.*' \
  && install -d -o node -g node -m 700 /var/lib/sluice

WORKDIR /opt/sluice
COPY --from=build /src/package.json ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/examples examples
COPY --from=build /src/dist dist
RUN ln -s /opt/sluice/dist/cli/main.js /usr/local/bin/sluice

ENV PATH=$PATH:/opt/ansible/bin
# The image's own user, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /var/lib/sluice
EXPOSE 9000

# Jobs leave orphans, which someone must reap.
ENTRYPOINT ["tini", "--", "sluice"]
CMD ["serve", "-c", "/etc/sluice/sluice.conf"]
