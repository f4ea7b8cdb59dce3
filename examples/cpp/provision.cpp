// Creates, queries, updates and deletes a subscriber with gSOAP.
//
// Usage: [ATOMIC=1] provision WSDL_URL NAME PASSWORD [Soap11|Soap12]

#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "soapH.h"
#include "UdSoap11.nsmap"

namespace {

using Request = __dsml__union_BatchRequest;
using Response = __dsml__union_BatchResponse;

const std::string subscriber = "imsi=001019999999999,ou=subscribers,dc=udr";
const std::string auth = "profile=auth," + subscriber;
const unsigned char key[] = {0x00, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0x99, 0xaa, 0xbb, 0xcc, 0xdd, 0xee, 0xff};
char base64Binary[] = "xsd:base64Binary";

// An operation that the gateway or the directory refused.
struct Failure : std::runtime_error {
    using runtime_error::runtime_error;
};

// The context owns all that soap_new_* and the replies allocate.
struct soap *context;
std::string url, name, password;

dsml__DsmlValue text(const std::string &value) { return *soap_new_set_dsml__DsmlValue(context, value, nullptr); }

dsml__DsmlValue binary(const unsigned char *bytes, int size) {
    return *soap_new_set_dsml__DsmlValue(context, soap_s2base64(context, bytes, nullptr, size), base64Binary);
}

std::string shown(const dsml__DsmlValue &value) {
    if (value.xsi__type == nullptr) {
        return value.__item;
    }
    int size = 0;
    const char *bytes = soap_base642s(context, value.__item.c_str(), nullptr, 0, &size);
    return soap_s2hex(context, reinterpret_cast<const unsigned char *>(bytes), nullptr, size);
}

void check(const Response &response) {
    const auto &choice = response.union_BatchResponse;
    const dsml__LDAPResult *result = nullptr;
    switch (response.__union_BatchResponse) {
    case SOAP_UNION__dsml__union_BatchResponse_errorResponse:
        if (*choice.errorResponse->type == dsml__ErrorType::notAttempted) {
            return; // another response has the cause
        }
        throw Failure(*choice.errorResponse->message);
    case SOAP_UNION__dsml__union_BatchResponse_searchResponse: result = choice.searchResponse->searchResultDone; break;
    case SOAP_UNION__dsml__union_BatchResponse_addResponse: result = choice.addResponse; break;
    case SOAP_UNION__dsml__union_BatchResponse_modifyResponse: result = choice.modifyResponse; break;
    case SOAP_UNION__dsml__union_BatchResponse_delResponse: result = choice.delResponse; break;
    default: throw Failure("a response of a kind that was not asked for");
    }
    if (const dsml__ResultCode &code = *result->resultCode; code.code != 0) {
        const std::string descr = code.descr ? soap_dsml__LDAPResultCode2s(context, *code.descr) : "code";
        throw Failure(descr + " (" + std::to_string(code.code) + ")");
    }
}

// Sends one batch and returns its responses, or throws at the first failure.
std::vector<Response> run(std::vector<Request> requests, bool atomic = false) {
    dsml__BatchRequest batch;
    batch.__union_BatchRequest = std::move(requests);
    context->header = atomic ? soap_new_SOAP_ENV__Header(context) : nullptr;
    if (atomic) {
        context->header->udgate__Atomic = soap_new_udgate__AtomicHeader(context);
    }
    context->userid = name.c_str(); // gSOAP forgets these after each call
    context->passwd = password.c_str();
    dsml__BatchResponse reply;
    if (soap_call___ud__batchRequest(context, url.c_str(), nullptr, &batch, reply) != SOAP_OK) {
        std::ostringstream fault;
        soap_stream_fault(context, fault);
        throw std::runtime_error(fault.str());
    }
    for (const Response &response : reply.__union_BatchResponse) {
        check(response);
    }
    return reply.__union_BatchResponse;
}

Request add(const std::string &dn, const std::vector<std::pair<std::string, dsml__DsmlValue>> &attributes) {
    Request request;
    request.__union_BatchRequest = SOAP_UNION__dsml__union_BatchRequest_addRequest;
    dsml__AddRequest *add = request.union_BatchRequest.addRequest = soap_new_req_dsml__AddRequest(context, dn);
    for (const auto &[type, value] : attributes) {
        add->attr.push_back(soap_new_set_dsml__DsmlAttr(context, {value}, type));
    }
    return request;
}

Request replace(const std::string &dn, const std::string &type, const dsml__DsmlValue &value) {
    Request request;
    request.__union_BatchRequest = SOAP_UNION__dsml__union_BatchRequest_modifyRequest;
    dsml__ModifyRequest *modify = request.union_BatchRequest.modifyRequest = soap_new_req_dsml__ModifyRequest(context, dn);
    modify->modification.push_back(soap_new_set_dsml__DsmlModification(context, {value}, type, dsml__Operation::replace));
    return request;
}

Request del(const std::string &dn) {
    Request request;
    request.__union_BatchRequest = SOAP_UNION__dsml__union_BatchRequest_delRequest;
    request.union_BatchRequest.delRequest = soap_new_req_dsml__DelRequest(context, dn);
    return request;
}

dsml__AttributeDescription *named(const std::string &type) { return soap_new_req_dsml__AttributeDescription(context, type); }

void query() {
    dsml__SearchRequest *search = soap_new_dsml__SearchRequest(context);
    search->dn = subscriber;
    search->scope = dsml__Scope::wholeSubtree;
    search->derefAliases = dsml__DerefAliases::neverDerefAliases;
    search->filter = soap_new_dsml__Filter(context);
    search->filter->__union_Filter = SOAP_UNION__dsml__union_Filter_present;
    search->filter->union_Filter.present = named("objectClass");
    search->attributes = soap_new_set_dsml__AttributeDescriptions(context, {named("description"), named("sqn"), named("authKey")});
    Request request;
    request.__union_BatchRequest = SOAP_UNION__dsml__union_BatchRequest_searchRequest;
    request.union_BatchRequest.searchRequest = search;
    const dsml__SearchResponse *found = run({request}).at(0).union_BatchResponse.searchResponse;
    for (const dsml__SearchResultEntry *entry : found->searchResultEntry) {
        for (const dsml__DsmlAttr *attr : entry->attr) {
            for (const dsml__DsmlValue &value : attr->value) {
                std::printf("  %s: %s\n", attr->name.c_str(), shown(value).c_str());
            }
        }
    }
}

void provision() {
    run({add(subscriber, {{"objectClass", text("udrSubscriber")}, {"imsi", text("001019999999999")}, {"description", text("Zürich  & 東京")}}),
         add(auth, {{"objectClass", text("udrAuthData")}, {"profile", text("auth")}, {"sqn", text("32")}, {"authKey", binary(key, sizeof key)}})},
        std::getenv("ATOMIC") != nullptr);
    std::puts("created");
    query();

    run({replace(subscriber, "description", text("Київ")), replace(auth, "sqn", text("33"))});
    std::puts("updated");
    query();

    run({del(auth), del(subscriber)});
    std::puts("deleted");
    try {
        query();
    } catch (const Failure &failure) {
        std::printf("  %s\n", failure.what());
    }
}

} // namespace

int main(int argc, char **argv) {
    const std::vector<std::string> args(argv + 1, argv + argc);
    context = soap_new1(SOAP_C_UTFSTRING); // or else a std::string is taken for Latin-1
    int status = EXIT_SUCCESS;
    try {
        url = args.at(0).substr(0, args.at(0).find('?'));
        name = args.at(1);
        password = args.at(2);
        if (args.size() > 3 && args[3] == "Soap11") { // the generated table is for SOAP 1.2
            std::swap(namespaces[0].ns, namespaces[0].in);
            std::swap(namespaces[1].ns, namespaces[1].in);
        }
        provision();
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s\n", error.what());
        status = EXIT_FAILURE;
    }
    soap_destroy(context);
    soap_end(context);
    soap_free(context);
    return status;
}
