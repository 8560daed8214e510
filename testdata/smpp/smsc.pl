# An SMSC made of Net::SMPP and Perl's own GSM 03.38 codec, for one connection.
# It prints its address, and then what it sees. Ids are hex in responses and
# decimal in receipts. "Call back" is answered in two parts, the last one first.
use strict;
use warnings;
use Encode qw(decode encode);
use Net::SMPP;

binmode STDOUT, ':utf8';
$| = 1;
my $listener = Net::SMPP->new_listen('127.0.0.1', port => 0, timeout => 60) or die "listen: $!";
print '127.0.0.1:', $listener->sockport, "\n";
my $client = $listener->accept or die "accept: $!";
my ($id, %parts) = (0x39f99dd5);

while (my $pdu = $client->read_pdu) {
    my @answer = (seq => $pdu->{seq});
    if ($pdu->{cmd} == Net::SMPP::CMD_bind_transceiver) {
        print "bind $pdu->{system_id} $pdu->{password} $pdu->{interface_version}\n";
        $client->bind_transceiver_resp(@answer, system_id => 'perl');
    } elsif ($pdu->{cmd} == Net::SMPP::CMD_submit_sm) {
        $client->submit_sm_resp(@answer, message_id => sprintf('%08X', ++$id));
        submitted($pdu);
    } elsif ($pdu->{cmd} == Net::SMPP::CMD_unbind) {
        print "unbind\n";
        $client->unbind_resp(@answer);
        last;
    }
}

sub submitted {
    my ($pdu) = @_;
    my @back = (async => 1, source_addr => $pdu->{destination_addr}, destination_addr => $pdu->{source_addr});
    $client->deliver_sm(@back, esm_class => 4, short_message => sprintf('id:%010d stat:DELIVRD err:000', $id))
        if $pdu->{registered_delivery} == 1;

    my ($data, $reference, $total, $number) = ($pdu->{message_payload} // $pdu->{short_message}, '', 1, 1);
    if ($pdu->{esm_class} & 0x40) {
        (my $header, $data) = unpack 'C/a a*', $data;
        ($reference, $total, $number) = unpack ord($header) == 8 ? 'x2 n C C' : 'x2 C C C', $header;
    } elsif (defined $pdu->{sar_msg_ref_num}) {
        ($reference, $total, $number) = ($pdu->{sar_msg_ref_num}, ord $pdu->{sar_total_segments}, ord $pdu->{sar_segment_seqnum});
    }
    # Each part is decoded alone, so that a character cut in two would show.
    $parts{$reference}{$number} = decode($pdu->{data_coding} == 8 ? 'UTF-16BE' : 'gsm0338', $data);
    return if keys %{ $parts{$reference} } < $total;
    my $text = join '', @{ delete $parts{$reference} }{ 1 .. $total };
    print "$pdu->{source_addr} to $pdu->{destination_addr} coding $pdu->{data_coding}: $text\n";

    return if $text ne 'Call back';
    for ([2, "\@ 5\x{20AC}"], [1, 'on my way ']) {
        $client->deliver_sm(@back, esm_class => 0x40, short_message => pack('C*', 5, 0, 3, 7, 2, $_->[0]) . encode('gsm0338', $_->[1]));
    }
}
