import com.sun.xml.ws.developer.WSBindingProvider;
import headerblock.CorrelationHeader;
import java.math.BigInteger;
import java.util.List;
import org._3gpp.udc.subscription.*;
import udgate.ud._1.Ud;

/**
 * Subscribes to changes of every subscriber with JAX-WS.
 *
 * <p>Usage: java Subscribe WSDL_URL NAME PASSWORD [Soap11|Soap12]
 */
public final class Subscribe {
    public static void main(String[] args) throws Exception {
        Ud ud = Connection.open(args);
        var correlation = new CorrelationHeader();
        correlation.setMsgId(BigInteger.ONE);
        ((WSBindingProvider) ud).setOutboundHeaders(correlation);

        var data = new RequestedData();
        data.setDN("ou=subscribers,dc=udr");
        data.getNotificationCondition().addAll(List.of(NotificationConditionType.values()));
        var subscription = new Subscription();
        subscription.setFrontEndID(args[1]);
        subscription.setTypeOfSubscription(TypeOfSubscriptionType.SUBSCRIBE);
        subscription.getRequestedData().add(data);

        ud.subscribe(subscription); // a refusal throws SOAPFaultException
        System.out.println("subscribed");
    }
}
