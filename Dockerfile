ARG NODE_VERSION=20

FROM node:${NODE_VERSION}-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:${NODE_VERSION}-bookworm-slim
# Temporal's native client reads the system's certificate authorities.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/clickhouse/migrations clickhouse/migrations
COPY --from=build /app/examples examples
RUN install -d -o node -g node -m 700 /data
ENV NODE_ENV=production METERLOOM_HOST=0.0.0.0 METERLOOM_DATA=/data
USER node
EXPOSE 8470
ENTRYPOINT ["node", "/app/dist/cli/main.cjs"]
CMD ["api"]
