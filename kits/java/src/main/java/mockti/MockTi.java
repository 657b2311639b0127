package mockti;

import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ExtensionContext.Namespace;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolutionException;
import org.junit.jupiter.api.extension.ParameterResolver;
import org.opentest4j.TestAbortedException;

/**
 * Gives each test a {@link Ti} of its own as a parameter, and fails the test if its client made a mistake there.
 * The test's {@code @BeforeEach} and {@code @AfterEach} methods get the same one.
 *
 * <pre>
 * &#64;ExtendWith(MockTi.class)
 * class PharmacyTest {
 *     &#64;Test void redeems(Ti ti) { … }
 * }</pre>
 */
public final class MockTi implements ParameterResolver, AfterEachCallback {
    private static final Namespace NAMESPACE = Namespace.create(MockTi.class);

    private final Config config;

    /** For {@code @ExtendWith}. */
    public MockTi() {
        this(new Config());
    }

    /** For {@code @RegisterExtension}: each sandbox starts with this config. */
    public MockTi(Config config) {
        this.config = config;
    }

    @Override
    public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
        return parameter.getParameter().getType() == Ti.class;
    }

    @Override
    public Ti resolveParameter(ParameterContext parameter, ExtensionContext context) {
        if (context.getTestMethod().isEmpty()) {
            throw new ParameterResolutionException("A Ti belongs to one test. Take it in the test or in a @BeforeEach method.");
        }
        var run = context.getRoot().getStore(NAMESPACE).getOrComputeIfAbsent(Run.class, key -> new Run(TiServer.start()), Run.class);
        return context.getStore(NAMESPACE).getOrComputeIfAbsent(Ti.class, key -> run.server().sandbox(config), Ti.class);
    }

    @Override
    public void afterEach(ExtensionContext context) {
        var ti = context.getStore(NAMESPACE).remove(Ti.class, Ti.class);
        if (ti == null) {
            return;
        }
        if (context.getExecutionException().filter(TestAbortedException.class::isInstance).isPresent()) {
            ti.delete();
        } else {
            ti.close();
        }
    }

    private record Run(TiServer server) implements ExtensionContext.Store.CloseableResource, AutoCloseable {
        @Override
        public void close() {
            server.close();
        }
    }
}
