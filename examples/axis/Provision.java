import java.net.URI;
import java.rmi.RemoteException;
import java.util.Base64;
import java.util.HexFormat;
import org.apache.axis.Constants;
import org.apache.axis.encoding.TypeMappingRegistry;
import org.apache.axis.encoding.ser.SimpleDeserializerFactory;
import org.apache.axis.encoding.ser.SimpleSerializerFactory;
import ud.*;

/**
 * Creates, queries, updates and deletes a subscriber with Apache Axis 1.4, whose
 * batch holds one request of each kind.
 *
 * <p>Usage: java Provision WSDL_URL NAME PASSWORD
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

    /** A value of the type xsd:base64Binary. Its text is the base64. */
    public static final class Binary extends DsmlValue {
        public Binary(String base64) {
            super(base64);
        }
    }

    public static void main(String[] args) throws Exception {
        var directory = new Provision(connect(args[0].replaceFirst("\\?.*", ""), args[1], args[2]));

        directory.add(SUBSCRIBER, attr("objectClass", "udrSubscriber"), attr("imsi", "001019999999999"),
                attr("description", "Zürich  & 東京"));
        directory.add(AUTH, attr("objectClass", "udrAuthData"), attr("profile", "auth"), attr("sqn", "32"),
                new DsmlAttr(new DsmlValue[] {new Binary(Base64.getEncoder().encodeToString(KEY))}, "authKey"));
        System.out.println("created");
        directory.query();

        directory.replace(SUBSCRIBER, "description", "Київ");
        directory.replace(AUTH, "sqn", "33");
        System.out.println("updated");
        directory.query();

        directory.delete(AUTH);
        directory.delete(SUBSCRIBER);
        System.out.println("deleted");
        try {
            directory.query();
        } catch (Failure failure) {
            System.out.println("  " + failure.getMessage());
        }
    }

    static Ud connect(String url, String name, String password) throws Exception {
        var service = new UdServiceLocator();
        var mapping = ((TypeMappingRegistry) service.getTypeMappingRegistry()).getOrMakeTypeMapping("");
        mapping.register(Binary.class, Constants.XSD_BASE64,
                new SimpleSerializerFactory(Binary.class, Constants.XSD_BASE64),
                new SimpleDeserializerFactory(Binary.class, Constants.XSD_BASE64));
        var stub = (UdSoap11Stub) service.getSoap11(URI.create(url).toURL());
        stub.setUsername(name);
        stub.setPassword(password);
        return stub;
    }

    void add(String dn, DsmlAttr... attributes) throws Failure, RemoteException {
        var batch = new BatchRequest();
        batch.setAddRequest(new AddRequest());
        batch.getAddRequest().setDn(dn);
        batch.getAddRequest().setAttr(attributes);
        check(run(batch).getAddResponse());
    }

    void replace(String dn, String name, String value) throws Failure, RemoteException {
        var change = new DsmlModification(new DsmlValue[] {new DsmlValue(value)}, name, Operation.replace);
        var batch = new BatchRequest();
        batch.setModifyRequest(new ModifyRequest());
        batch.getModifyRequest().setDn(dn);
        batch.getModifyRequest().setModification(new DsmlModification[] {change});
        check(run(batch).getModifyResponse());
    }

    void delete(String dn) throws Failure, RemoteException {
        var batch = new BatchRequest();
        batch.setDelRequest(new DelRequest());
        batch.getDelRequest().setDn(dn);
        check(run(batch).getDelResponse());
    }

    void query() throws Failure, RemoteException {
        var search = new SearchRequest();
        search.setDn(SUBSCRIBER);
        search.setScope(Scope.wholeSubtree);
        search.setDerefAliases(DerefAliases.neverDerefAliases);
        search.setFilter(new Filter());
        search.getFilter().setPresent(new AttributeDescription("objectClass"));
        search.setAttributes(new AttributeDescription[] {
            new AttributeDescription("description"), new AttributeDescription("sqn"), new AttributeDescription("authKey"),
        });
        var batch = new BatchRequest();
        batch.setSearchRequest(search);
        SearchResponse found = run(batch).getSearchResponse();
        check(found.getSearchResultDone());
        for (SearchResultEntry entry : found.getSearchResultEntry()) {
            for (DsmlAttr attr : entry.getAttr()) {
                for (DsmlValue value : attr.getValue()) {
                    String text = value.toString();
                    System.out.println("  " + attr.getName() + ": "
                            + (value instanceof Binary ? HexFormat.of().formatHex(Base64.getDecoder().decode(text)) : text));
                }
            }
        }
    }

    BatchResponse run(BatchRequest batch) throws Failure, RemoteException {
        BatchResponse responses = ud.batchRequest(batch);
        ErrorResponse error = responses.getErrorResponse();
        if (error != null) {
            throw new Failure(error.getType() + ": " + error.getMessage());
        }
        return responses;
    }

    static void check(LDAPResult result) throws Failure {
        ResultCode code = result.getResultCode();
        if (code.getCode() != 0) {
            throw new Failure((code.getDescr() == null ? "code" : code.getDescr()) + " (" + code.getCode() + ")");
        }
    }

    static DsmlAttr attr(String name, String value) {
        return new DsmlAttr(new DsmlValue[] {new DsmlValue(value)}, name);
    }
}
