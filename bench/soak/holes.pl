# Looks up sets and files whose makers it then kills, and lets other such objects leak. Only the
# look-up tells the two apart, so a record that lost one and was believed would have its object removed.
# On SIGTERM it prints how many it kept, and each that vanished.
use strict;
use warnings;

srand shift;
chdir '/dev/shm' or die $!;
my $MAKER = q{
    setpgrp; $| = 1;
    semop(semget($ARGV[0], 1, 01600), pack('s!3', 0, 1, 0)) or die $!;
    open(my $file, '>', "/dev/shm/file-$ARGV[0]") or die $!;
    print "\n"; sleep;
};
my ($count, $ends, @kept) = (0, 0);
$SIG{TERM} = sub { $ends = 1 };

sub drop {
    my ($key) = splice @kept, rand @kept, 1;
    my $id = semget($key, 0, 0);
    defined $id ? semctl($id, 0, 0, 0) : print "lost set $key\n";
    unlink "file-$key" or print "lost file $key\n";
}

# Keys this far apart are no siblings.
for (my $key = 0x100000; !$ends; $key += 16) {
    my $pid = open(my $maker, '-|', $^X, '-e', $MAKER, $key) or die $!;
    defined <$maker> or die 'the maker failed';
    select undef, undef, undef, rand 0.05;
    if (rand() < 0.7) {
        semget($key, 0, 0) // die $!;
        open(my $file, '<', "file-$key") or die $!;
        push @kept, $key;
        $count += 2;
    }
    kill 9, $pid;
    close $maker;
    drop if @kept > 60;
}
drop while @kept;
print "$count\n";
