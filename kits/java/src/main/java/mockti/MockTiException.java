package mockti;

/** mock-ti could not be started or reached, or it refused a call. */
public final class MockTiException extends RuntimeException {
    private static final long serialVersionUID = 1;

    MockTiException(String message) {
        super(message);
    }
}
