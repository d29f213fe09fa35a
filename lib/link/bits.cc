#include <algorithm>

#include "gfdm_im/frame_bits.h"
#include "gfdm_im/gather.h"
#include "link/bytes.h"

namespace gfdm_im {
namespace {

using namespace link;

size_t coded_length(const Code* code, size_t bytes) {
    require(bytes > 0, "a message needs a byte");
    return code ? code->coded_length(8 * bytes) : 8 * bytes;
}

// Leaves the codeword's LLRs in `coded`.
void recover(const Code* code, span<const float> llrs, span<const int32_t> places,
             std::vector<float>& coded, span<uint8_t> message) {
    coded.resize(coded_length(code, message.size()));
    require(places.size() >= coded.size(), "each coded bit needs a place");
    gather<float>(llrs, llrs.size(), places.first(coded.size()), coded);
    std::vector<uint8_t> bits(8 * message.size());
    if (code)
        code->decode(coded, bits.size(), bits);
    else
        for (size_t i = 0; i < bits.size(); ++i) bits[i] = coded[i] > 0;
    pack(bits.data(), message);
}

class SinglePacket final : public PayloadReader {
public:
    SinglePacket(const Code* code, span<const int32_t> places, span<const uint8_t> scrambler,
                 span<const uint8_t> padding, uint32_t crc)
        : code_(code),
          places_(places),
          scrambler_(scrambler.begin(), scrambler.end()),
          padding_(padding.begin(), padding.end()),
          crc_(crc),
          message_(scrambler.size()) {
        require(message_.size() >= crc_bytes, "a message needs a CRC");
        require(places.size() <= coded_length(code, message_.size()) + 8 * padding.size(),
                "the padding does not fill the blocks");
    }

    bool read(span<const float> llrs) override {
        recover(code_, llrs, places_, coded_, message_);
        for (size_t i = 0; i < message_.size(); ++i) message_[i] ^= scrambler_[i];
        return is_whole_ = crc_holds(message_, crc_);
    }

    void feedback(span<float> priors) override {
        require(priors.size() == places_.size() && !coded_.empty(),
                "there is nothing to feed back");
        std::vector<float> said(coded_.size());
        if (code_) code_->extrinsic(coded_, 8 * message_.size(), said);
        for (float& llr : said) llr = std::clamp(bcjr_trust * llr, -certain, certain);
        for (uint8_t byte : padding_)
            for (int bit = 7; bit >= 0; --bit) said.push_back(byte >> bit & 1 ? certain : -certain);
        for (size_t i = 0; i < places_.size(); ++i) {
            require(size_t(places_[i]) < priors.size(), "no such place");
            priors[places_[i]] = said[i];
        }
    }

    bool is_whole() const override { return is_whole_; }

    std::vector<span<const uint8_t>> packets() const override {
        if (!is_whole_) return {};
        return {span(message_).first(message_.size() - crc_bytes)};
    }

private:
    const Code* code_;
    const span<const int32_t> places_;
    const std::vector<uint8_t> scrambler_, padding_;
    const uint32_t crc_;
    std::vector<float> coded_;
    std::vector<uint8_t> message_;
    bool is_whole_ = false;
};

}  // namespace

void spread_bytes(const Code* code, span<const uint8_t> message, span<const uint8_t> padding,
                  span<const int32_t> sources, span<uint8_t> bits) {
    require(bits.size() == sources.size(), "each bit needs a source");
    const size_t length = coded_length(code, message.size());
    std::vector<uint8_t> coded(length + 8 * padding.size()), plain(code ? 8 * message.size() : 0);
    unpack(message, code ? plain.data() : coded.data());
    if (code) code->encode(plain, plain.size(), {coded.data(), length});
    unpack(padding, coded.data() + length);
    gather<uint8_t>(coded, coded.size(), sources, bits);
}

void recover_bytes(const Code* code, span<const float> llrs, span<const int32_t> places,
                   span<uint8_t> message) {
    std::vector<float> coded;
    recover(code, llrs, places, coded, message);
}

std::unique_ptr<PayloadReader> single_packet_reader(const Code* code, span<const int32_t> places,
                                                    span<const uint8_t> scrambler,
                                                    span<const uint8_t> padding, uint32_t crc) {
    return std::make_unique<SinglePacket>(code, places, scrambler, padding, crc);
}

}  // namespace gfdm_im
