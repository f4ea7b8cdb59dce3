import com.sun.xml.ws.developer.WSBindingProvider;
import dsml.*;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.w3c.dom.Element;
import udgate._1.Atomic;
import udgate.ud._1.Ud;

/**
 * Creates, queries, updates and deletes a subscriber with JAX-WS.
 *
 * <p>Usage: [ATOMIC=1] java Provision WSDL_URL NAME PASSWORD [Soap11|Soap12]
 */
public record Provision(Ud ud) {
    static final String SUBSCRIBER = "imsi=001019999999999,ou=subscribers,dc=udr";
    static final String AUTH = "profile=auth," + SUBSCRIBER;
    static final byte[] KEY = HexFormat.of().parseHex("00112233445566778899aabbccddeeff");

    /** An operation that the gateway or the directory refused. */
    static final class Failure extends Exception {
        Failure(String message) {
            super(message);
        }
    }

    public static void main(String[] args) throws Exception {
        var directory = new Provision(Connection.open(args));

        directory.useAtomicBatches(System.getenv("ATOMIC") != null);
        directory.run(
                add(SUBSCRIBER, attr("objectClass", "udrSubscriber"), attr("imsi", "001019999999999"),
                        attr("description", "Zürich  & 東京")),
                add(AUTH, attr("objectClass", "udrAuthData"), attr("profile", "auth"),
                        attr("sqn", "32"), attr("authKey", KEY)));
        directory.useAtomicBatches(false);
        System.out.println("created");
        directory.query();

        directory.run(
                modify(SUBSCRIBER, "replace", "description", "Київ"),
                modify(AUTH, "increment", "sqn", "1"));
        System.out.println("updated");
        directory.query();

        directory.run(delete(AUTH), delete(SUBSCRIBER));
        System.out.println("deleted");
        try {
            directory.query();
        } catch (Failure failure) {
            System.out.println("  " + failure.getMessage());
        }
    }

    /** Sends one batch and returns its responses, or throws at the first failure. */
    List<Object> run(DsmlMessage... operations) throws Failure {
        var batch = new BatchRequest();
        batch.getRequests().addAll(List.of(operations));
        var responses = new ArrayList<Object>();
        for (var element : ud.batchRequest(batch).getResponses()) {
            Object response = element.getValue();
            if (response instanceof ErrorResponse error) {
                if (error.getType() == ErrorType.NOT_ATTEMPTED) { // another response has the cause
                    continue;
                }
                throw new Failure(error.getType().value() + ": " + error.getMessage());
            }
            var result = response instanceof SearchResponse found ? found.getSearchResultDone() : (LDAPResult) response;
            ResultCode code = result.getResultCode();
            if (code.getCode() != 0) {
                throw new Failure((code.getDescr() == null ? "code" : code.getDescr().value()) + " (" + code.getCode() + ")");
            }
            responses.add(response);
        }
        return responses;
    }

    /** A header stays on the port until it is taken off. */
    void useAtomicBatches(boolean atomic) {
        ((WSBindingProvider) ud).setOutboundHeaders(atomic ? new Object[] {new Atomic()} : new Object[0]);
    }

    void query() throws Failure {
        var search = new SearchRequest();
        search.setDn(SUBSCRIBER);
        search.setScope(Scope.WHOLE_SUBTREE);
        search.setDerefAliases(DerefAliases.NEVER_DEREF_ALIASES);
        search.setFilter(new Filter());
        search.getFilter().setPresent(named("objectClass"));
        search.setAttributes(new AttributeDescriptions());
        search.getAttributes().getAttribute().addAll(List.of(named("description"), named("sqn"), named("authKey")));
        for (SearchResultEntry entry : ((SearchResponse) run(search).get(0)).getSearchResultEntry()) {
            for (DsmlAttr attr : entry.getAttr()) {
                attr.getValue().forEach(value -> System.out.println("  " + attr.getName() + ": " + show(value)));
            }
        }
    }

    /** A value arrives as bytes if it was typed base64Binary, and otherwise as its element. */
    static String show(Object value) {
        return value instanceof byte[] bytes ? HexFormat.of().formatHex(bytes) : ((Element) value).getTextContent();
    }

    static AttributeDescription named(String name) {
        var description = new AttributeDescription();
        description.setName(name);
        return description;
    }

    /** A value is a String or a byte[]. */
    static DsmlAttr attr(String name, Object value) {
        var attr = new DsmlAttr();
        attr.setName(name);
        attr.getValue().add(value);
        return attr;
    }

    static AddRequest add(String dn, DsmlAttr... attributes) {
        var add = new AddRequest();
        add.setDn(dn);
        add.getAttr().addAll(List.of(attributes));
        return add;
    }

    static ModifyRequest modify(String dn, String operation, String name, Object value) {
        var change = new DsmlModification();
        change.setName(name);
        change.setOperation(operation);
        change.getValue().add(value);
        var modify = new ModifyRequest();
        modify.setDn(dn);
        modify.getModification().add(change);
        return modify;
    }

    static DelRequest delete(String dn) {
        var delete = new DelRequest();
        delete.setDn(dn);
        return delete;
    }
}
