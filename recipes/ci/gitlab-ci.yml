# mock-ti beside the tests, in any Linux image with curl. Set the variable MOCK_TI_ARCHIVE to the URL of a release's archive.
test:
  variables:
    MOCK_TI_URL: http://127.0.0.1:7080
  script:
    - mkdir ti && curl -fsSL "$MOCK_TI_ARCHIVE" | tar -xz -C ti --strip-components 1
    - ti/mock-ti serve --ready-file ti/ready.json >ti/log 2>&1 &
    - until [ -e ti/ready.json ]; do kill -0 $! || exit 3; sleep 0.1; done
    - ./run-my-tests || failed=1
    - ti/mock-ti report --junit mock-ti.xml --html mock-ti.html || failed=1
    - kill $! && exit "${failed:-0}"
  artifacts:
    when: always
    paths: [mock-ti.html]
    reports:
      junit: mock-ti.xml
