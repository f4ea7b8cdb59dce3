import java.io.IOException;
import java.net.URI;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.soap.MTOMFeature;
import udgate.ud._1.Ud;
import udgate.ud._1.UdService;

/** Turns the arguments WSDL_URL NAME PASSWORD [Soap11|Soap12] into a port. With MTOM in the environment, it sends MTOM. */
final class Connection {
    static Ud open(String[] args) throws IOException {
        UdService service = new UdService(URI.create(args[0]).toURL());
        var mtom = new MTOMFeature(System.getenv("MTOM") != null);
        Ud ud = args.length > 3 && args[3].equals("Soap11") ? service.getSoap11(mtom) : service.getSoap12(mtom);
        var context = ((BindingProvider) ud).getRequestContext();
        context.put(BindingProvider.USERNAME_PROPERTY, args[1]);
        context.put(BindingProvider.PASSWORD_PROPERTY, args[2]);
        return ud;
    }
}
