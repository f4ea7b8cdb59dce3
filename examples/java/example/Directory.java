package example;

import com.sun.xml.ws.developer.WSBindingProvider;
import dsml.*;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.w3c.dom.Element;
import udgate._1.Atomic;
import udgate.ud._1.Ud;

/** What the example programs share: running a batch through JAX-WS, and its requests. */
public record Directory(Ud ud) {
    /** An operation that the gateway or the directory refused. */
    public static final class Failure extends Exception {
        Failure(String message) {
            super(message);
        }
    }

    /** Sends one batch and returns its responses, or throws at the first failure. */
    public List<Object> run(DsmlMessage... operations) throws Failure {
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

    /** Runs a batch as one transaction. A header stays on the port until it is taken off. */
    public void runAtomically(DsmlMessage... operations) throws Failure {
        ((WSBindingProvider) ud).setOutboundHeaders(new Atomic());
        try {
            run(operations);
        } finally {
            ((WSBindingProvider) ud).setOutboundHeaders(new Object[0]);
        }
    }

    public static void show(SearchResultEntry entry) {
        for (DsmlAttr attr : entry.getAttr()) {
            attr.getValue().forEach(value -> System.out.println("  " + attr.getName() + ": " + text(value)));
        }
    }

    /** A value arrives as bytes if it was typed base64Binary, and otherwise as its element. */
    static String text(Object value) {
        return value instanceof byte[] bytes ? HexFormat.of().formatHex(bytes) : ((Element) value).getTextContent();
    }

    public static AttributeDescription named(String name) {
        var description = new AttributeDescription();
        description.setName(name);
        return description;
    }

    /** A value is a String or a byte[]. */
    public static DsmlAttr attr(String name, Object... values) {
        var attr = new DsmlAttr();
        attr.setName(name);
        attr.getValue().addAll(List.of(values));
        return attr;
    }

    public static AddRequest add(String dn, DsmlAttr... attributes) {
        var add = new AddRequest();
        add.setDn(dn);
        add.getAttr().addAll(List.of(attributes));
        return add;
    }

    public static ModifyRequest modify(String dn, String operation, String name, Object value) {
        var change = new DsmlModification();
        change.setName(name);
        change.setOperation(operation);
        change.getValue().add(value);
        var modify = new ModifyRequest();
        modify.setDn(dn);
        modify.getModification().add(change);
        return modify;
    }

    public static DelRequest delete(String dn) {
        var delete = new DelRequest();
        delete.setDn(dn);
        return delete;
    }

    public static ModifyDNRequest rename(String dn, String newRdn) {
        var rename = new ModifyDNRequest();
        rename.setDn(dn);
        rename.setNewrdn(newRdn);
        return rename;
    }

    /** Gives a request a critical control, whose value may be null. */
    public static DsmlMessage controlled(DsmlMessage request, String oid, String value) {
        var control = new Control();
        control.setType(oid);
        control.setCriticality(true);
        control.setControlValue(value);
        request.getControl().add(control);
        return request;
    }
}
