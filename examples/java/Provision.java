import static example.Directory.*;

import dsml.*;
import example.Directory;
import java.util.HexFormat;
import java.util.List;

/**
 * Creates, queries, updates and deletes a subscriber with JAX-WS.
 *
 * <p>Usage: [ATOMIC=1] java Provision WSDL_URL NAME PASSWORD [Soap11|Soap12]
 */
public final class Provision {
    static final String SUBSCRIBER = "imsi=001019999999999,ou=subscribers,dc=udr";
    static final String AUTH = "profile=auth," + SUBSCRIBER;
    static final byte[] KEY = HexFormat.of().parseHex("00112233445566778899aabbccddeeff");

    public static void main(String[] args) throws Exception {
        var directory = new Directory(Connection.open(args));

        DsmlMessage[] entries = {
            add(SUBSCRIBER, attr("objectClass", "udrSubscriber"), attr("imsi", "001019999999999"),
                    attr("description", "Zürich  & 東京")),
            add(AUTH, attr("objectClass", "udrAuthData"), attr("profile", "auth"),
                    attr("sqn", "32"), attr("authKey", KEY)),
        };
        if (System.getenv("ATOMIC") != null) {
            directory.runAtomically(entries);
        } else {
            directory.run(entries);
        }
        System.out.println("created");
        query(directory);

        directory.run(
                modify(SUBSCRIBER, "replace", "description", "Київ"),
                modify(AUTH, "increment", "sqn", "1"));
        System.out.println("updated");
        query(directory);

        directory.run(delete(AUTH), delete(SUBSCRIBER));
        System.out.println("deleted");
        try {
            query(directory);
        } catch (Failure failure) {
            System.out.println("  " + failure.getMessage());
        }
    }

    static void query(Directory directory) throws Failure {
        var search = new SearchRequest();
        search.setDn(SUBSCRIBER);
        search.setScope(Scope.WHOLE_SUBTREE);
        search.setDerefAliases(DerefAliases.NEVER_DEREF_ALIASES);
        search.setFilter(new Filter());
        search.getFilter().setPresent(named("objectClass"));
        search.setAttributes(new AttributeDescriptions());
        search.getAttributes().getAttribute().addAll(List.of(named("description"), named("sqn"), named("authKey")));
        ((SearchResponse) directory.run(search).get(0)).getSearchResultEntry().forEach(Directory::show);
    }
}
