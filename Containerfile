# An image with no base: the static binary, its notices, and certificates to trust.
#
#   TARGETS=linux/amd64 .ci/release
#   buildah build --tag pagerbridge .
FROM scratch
ARG TARGETARCH=amd64
COPY dist/image-${TARGETARCH}/root /
COPY --chown=65532:65532 dist/image-${TARGETARCH}/data /data
USER 65532:65532
# Mount a folder here for the configuration and the store. Nothing else is written.
WORKDIR /data
ENV PATH=/usr/bin TMPDIR=/data
ENTRYPOINT ["/usr/bin/pagerbridge"]
CMD ["serve"]
