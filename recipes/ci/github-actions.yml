# mock-ti as a service container. Set the variable MOCK_TI_IMAGE to where you pushed the image.
name: Tests
on: push

jobs:
  test:
    runs-on: ubuntu-24.04
    services:
      ti: # The job waits for the image's own health check.
        image: ${{ vars.MOCK_TI_IMAGE }}
        ports: ["127.0.0.1:7080:7080"]
    steps:
      - uses: actions/checkout@v5
      - run: ./run-my-tests
        env:
          MOCK_TI_URL: http://127.0.0.1:7080
      - name: Explain the client's mistakes, and fail on them
        if: ${{ !cancelled() }}
        run: docker exec ${{ job.services.ti.id }} mock-ti report
