# Packs the static binary that `make static` leaves in dist/. Nothing is pulled or compiled here.
FROM scratch

LABEL org.opencontainers.image.title="mock-ti" \
      org.opencontainers.image.description="The German E-Rezept infrastructure in one offline binary, for tests only" \
      org.opencontainers.image.licenses="Apache-2.0"

# This also makes a folder that the user may write to, for `--db sqlite://ti.db` on a volume.
COPY --chown=65532:65532 LICENSE NOTICE /data/
COPY dist/mock-ti /usr/local/bin/

USER 65532:65532
WORKDIR /data
ENV MOCK_TI_BIND=0.0.0.0
EXPOSE 7080 7443
HEALTHCHECK --interval=2s --timeout=6s --start-period=30s CMD ["mock-ti", "health"]
ENTRYPOINT ["mock-ti"]
CMD ["serve"]
