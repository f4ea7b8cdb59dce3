import headerblock.CorrelationHeader;
import java.util.ArrayList;
import javax.jws.WebService;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Holder;
import javax.xml.ws.soap.SOAPBinding;
import org._3gpp.udc.notification.*;
import udgate.notify._1.Notify;

/**
 * Receives Notify with JAX-WS, and prints each change.
 *
 * <p>Usage: java Receive http://127.0.0.1:9000/
 */
@WebService(endpointInterface = "udgate.notify._1.Notify", targetNamespace = "urn:udgate:notify:1")
public final class Receive implements Notify {
    /** What is left in the holder goes back as the response's header. */
    @Override
    public void notification(Notification notification, Holder<CorrelationHeader> correlation) {
        for (NotifiedObject entry : notification.getObject()) {
            System.out.println(entry.getOperation().value() + " " + entry.getDN());
            for (NotifiedAttribute attribute : entry.getAttribute()) {
                var values = new ArrayList<>(attribute.getAfterValue());
                values.addAll(attribute.getCurrentValue());
                System.out.println("  " + attribute.getName() + ": " + String.join(", ", values));
            }
        }
    }

    public static void main(String[] args) {
        Endpoint.create(SOAPBinding.SOAP12HTTP_BINDING, new Receive()).publish(args[0]);
    }
}
