# An image with no base: the static binary, its notices, and certificates to trust.
#
#   TARGETS=linux/amd64 .ci/release
#   buildah build --tag pagerbridge .
FROM scratch
ARG TARGETARCH=amd64
COPY dist/image-${TARGETARCH}/root /
COPY --chown=65532:65532 dist/image-${TARGETARCH}/data /data
USER 65532:65532
# The configuration and the store are here, and nothing else is written.
WORKDIR /data
VOLUME /data
ENV PATH=/usr/bin TMPDIR=/data
ENTRYPOINT ["/usr/bin/pagerbridge"]
CMD ["serve"]
