# The CDK app puts the bundled server beside this file. With no RUN step, any machine can build for ARM64.
FROM --platform=linux/arm64 node:22-slim
WORKDIR /app
COPY server.cjs .
USER node
ENV HOST=0.0.0.0 PORT=8080
EXPOSE 8080
CMD ["node", "server.cjs"]
