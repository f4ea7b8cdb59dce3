import static example.Directory.*;

import dsml.*;
import example.Directory;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;

/**
 * Creates a subscriber, bars it, swaps its SIM and deletes it, all by its number, with JAX-WS.
 * The core must have udr.update_through_aliases.
 *
 * <p>Usage: java Lifecycle WSDL_URL NAME PASSWORD [Soap11|Soap12]
 */
public record Lifecycle(Directory directory) {
    static final String ASSERTION = "1.3.6.1.1.12";
    static final String SUBTREE_DELETE = "1.2.840.113556.1.4.805";
    static final String FOLLOW_ALIAS = "2.25.115634292600434296778512773871940878357.1";

    static final String REALM = "ims.mnc001.mcc001.3gppnetwork.org";
    static final String MSISDN = "15550109999";
    static final String IMPU = "sip:" + MSISDN + "@" + REALM;
    static final String NUMBER = "msisdn=" + MSISDN + ",ou=identities,dc=udr";
    static final String SIP_ADDRESS = "impu=" + IMPU + ",ou=identities,dc=udr";
    static final String HAS_NUMBER = "(msisdn=" + MSISDN + ")";

    public static void main(String[] args) throws Exception {
        var subscriber = new Lifecycle(new Directory(Connection.open(args)));

        subscriber.create("001019999999991", key("01"), key("02"));
        subscriber.report("created");

        subscriber.bar();
        subscriber.report("barred");
        try {
            subscriber.bar();
        } catch (Failure failure) {
            System.out.println("not barred again: " + failure.getMessage());
        }

        subscriber.swapSim("001019999999992", key("03"), key("04"));
        subscriber.report("swapped");

        subscriber.remove();
        subscriber.report("deleted");
    }

    void create(String imsi, byte[] key, byte[] opc) throws Failure {
        String root = rootOf(imsi);
        directory.runAtomically(
                add(root, attr("objectClass", "udrSubscriber"), attr("imsi", imsi), attr("msisdn", MSISDN),
                        attr("subscriberStatus", "active")),
                add("profile=auth," + root, attr("objectClass", "udrAuthData"), attr("authKey", key),
                        attr("authOpc", opc), attr("sqn", "32")),
                add("profile=eps," + root, attr("objectClass", "udrEpsProfile"), attr("apn", "internet")),
                add("profile=ims," + root, attr("objectClass", "udrImsProfile"), attr("impi", imsi + "@" + REALM),
                        attr("impu", IMPU)),
                add(NUMBER, attr("objectClass", "alias", "udrIdentity"), attr("aliasedObjectName", root)),
                add(SIP_ADDRESS, attr("objectClass", "alias", "udrIdentity"), attr("aliasedObjectName", root)));
    }

    /** Bars whoever has the number, provided that it is active. */
    void bar() throws Failure {
        var request = controlled(modify(NUMBER, "replace", "subscriberStatus", "barred"), FOLLOW_ALIAS, null);
        directory.run(controlled(request, ASSERTION, "(subscriberStatus=active)"));
    }

    /** Keeps the number and the services, and nothing of the old SIM. */
    void swapSim(String imsi, byte[] key, byte[] opc) throws Failure {
        String oldRoot = find().get(0).getDn();
        directory.runAtomically(
                modify("profile=auth," + NUMBER, "replace", "authKey", key),
                modify("profile=auth," + NUMBER, "replace", "authOpc", opc),
                modify("profile=auth," + NUMBER, "replace", "sqn", "0"),
                modify("profile=ims," + NUMBER, "replace", "impi", imsi + "@" + REALM),
                modify(NUMBER, "replace", "aliasedObjectName", rootOf(imsi)),
                modify(SIP_ADDRESS, "replace", "aliasedObjectName", rootOf(imsi)),
                // If the number has moved since the search, this fails, and so does the batch.
                controlled(rename(oldRoot, "imsi=" + imsi), ASSERTION, HAS_NUMBER));
    }

    void remove() throws Failure {
        var root = controlled(delete(find().get(0).getDn()), ASSERTION, HAS_NUMBER);
        directory.runAtomically(delete(NUMBER), delete(SIP_ADDRESS), controlled(root, SUBTREE_DELETE, null));
    }

    /** Returns the entries of the subscriber that has the number, the root first. */
    List<SearchResultEntry> find() throws Failure {
        var search = new SearchRequest();
        search.setDn(NUMBER);
        search.setScope(Scope.WHOLE_SUBTREE);
        search.setDerefAliases(DerefAliases.DEREF_FINDING_BASE_OBJ);
        search.setFilter(new Filter());
        search.getFilter().setPresent(named("objectClass"));
        search.setAttributes(new AttributeDescriptions());
        search.getAttributes().getAttribute().addAll(List.of(named("imsi"), named("subscriberStatus"), named("sqn")));
        var entries = ((SearchResponse) directory.run(search).get(0)).getSearchResultEntry();
        entries.sort(Comparator.comparingInt(entry -> entry.getDn().length()));
        return entries;
    }

    void report(String step) {
        System.out.println(step);
        try {
            find().forEach(Directory::show);
        } catch (Failure failure) {
            System.out.println("  " + failure.getMessage());
        }
    }

    static String rootOf(String imsi) {
        return "imsi=" + imsi + ",ou=subscribers,dc=udr";
    }

    static byte[] key(String hexByte) {
        return HexFormat.of().parseHex(hexByte.repeat(16));
    }
}
